"""What every long job shares: its settings, clock, progress, stop, checkpoint and notes."""
