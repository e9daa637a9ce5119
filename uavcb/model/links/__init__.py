"""Link models: antenna arrays in, link budgets out."""
