"""The market: prices, orders, books, the NBBO and each venue's rules."""
