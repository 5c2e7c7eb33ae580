"""`jgt replay` on real recordings, beside a plain gated filter."""
