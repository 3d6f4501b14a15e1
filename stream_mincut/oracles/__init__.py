"""What answers the tree search's cut queries: a pass, a user's function or a range counter."""
