"""The parts of `calc.rising_main`, each of which adds its checks to a draft."""
