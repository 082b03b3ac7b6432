"""Runs a method's attempts within the limits, and puts their points to the certificate."""
