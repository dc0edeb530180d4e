"""A board without hardware: stimuli in on standard input, observations out as JSON lines."""
