"""What the commands share: errors, safe writing, progress, and time as text."""
