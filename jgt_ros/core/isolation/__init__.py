"""Names the faulty sensor of a robot whose sensors have no peers, by a bank of filters.

    signals ─▶ filters ─▶ search ─▶ reports

Each filter holds one account of the sensors. The one that costs least gives the estimate.
"""
