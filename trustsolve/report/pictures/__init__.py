"""The numbers behind the pictures of an answer."""
