"""What each model is fitted to, checked and on bare arrays. The factories and the classical fits share it."""
