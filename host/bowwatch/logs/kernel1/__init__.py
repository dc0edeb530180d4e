"""The advisor of kernel version 1, frozen so that its logs still replay bit for bit.

The detector, the alert states and the Popov kernel give today what they gave then, and are shared.
"""
