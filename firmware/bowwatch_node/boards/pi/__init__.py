"""A Raspberry Pi with four ADS1x15 converters. CPython only."""
