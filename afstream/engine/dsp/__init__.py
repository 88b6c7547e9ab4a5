"""What the stages share: clocks, rings, filters, network layers and Viterbi decoding."""
