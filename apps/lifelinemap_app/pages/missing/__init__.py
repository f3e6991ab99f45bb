"""The Missing data page: where a ledger's blanks are, and what belongs in them."""
