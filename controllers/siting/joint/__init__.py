"""Joint gateway placement and routing: Abe, Ortiz, Lagunas, Monzon Baeza, Chatzinotas and Tsuji (2024)."""
