"""Document360 API v2. Its wire format stays inside this package."""
