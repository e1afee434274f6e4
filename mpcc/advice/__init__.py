"""Why a margin moved, what to measure next, and how to get the margin back."""
