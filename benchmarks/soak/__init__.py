"""A soak test: random questions on random logs, each checked against an answer that owes nothing to the product.

    python -m benchmarks.soak FIRST_SEED COUNT [--large] [--pieces] [--jsonl FILE]

A case is a function of its seed. It crosses a family of graphs (`families`) with weights, churn, a row order and a
type of id (`logs`), and with a budget, a method and a question (`cases`, or `piece_cases`).
"""
