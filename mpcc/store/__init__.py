"""The database: an append-only ledger of records, each sealed by a chained digest."""
