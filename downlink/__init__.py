"""One simulated link: users → pilots → estimate → feedback → precoder → score."""
