"""What to know before a trip: the speed card, force against thickness, and sensitivity."""
