"""Downloads the records that the published labels are about."""
