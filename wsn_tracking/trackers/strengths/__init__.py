"""The particle engine of `adaptive`, for signal strengths and silence."""
