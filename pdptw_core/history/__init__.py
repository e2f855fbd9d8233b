"""What an office's days have cost, and how they went. It changes nothing."""
