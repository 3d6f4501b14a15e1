"""What people ask of a log beside its plain minimum cut: cores, cut edges, sides, checks, timelines and copies."""
