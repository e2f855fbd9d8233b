"""Carries out the loop's steps, in a child process that can be killed. Nothing here is public."""
