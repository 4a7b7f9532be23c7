"""Measures and checks of any CNF. It shares no code about levels with `synthesis`."""
