"""From primes to required valuations to rows, and from a cover of the rows to a gadget."""
