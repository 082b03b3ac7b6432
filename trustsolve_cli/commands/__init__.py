"""What each subcommand does. Each is loaded only when it is called."""
