"""Rewrites of a Problem that keep its optima and make it easier to solve."""
