"""Generators of ProbLog programs, each a function of a size. Between them they cover the usual kinds of structure."""

import random
from collections.abc import Callable, Iterator
from itertools import product


def mesh(n: int) -> Iterator[str]:
    """Two-terminal reliability of a grid whose links work both ways, written in no particular order."""
    links = [(i, j, i + a, j + b) for i, j in product(range(n), repeat=2) for a, b in ((0, 1), (1, 0))]
    random.Random(n).shuffle(links)
    yield from (f"0.8::link(n({i},{j}),n({k},{m}))." for i, j, k, m in links if max(k, m) < n)
    yield "arc(A,B) :- link(A,B) ; link(B,A). path(A,B) :- arc(A,B). path(A,B) :- arc(A,C), path(C,B)."
    yield f"query(path(n(0,0),n({n - 1},{n - 1})))."


def contagion(n: int) -> Iterator[str]:
    """People who influence their friends, with a query for each."""
    rng = random.Random(n)
    for i in range(n):
        yield f"person({i})."
        for j in rng.sample(range(i), min(i, 1 + i % 2)):
            yield f"friend({i},{j}). friend({j},{i})."
    yield "0.2::stress(X) :- person(X). 0.3::sways(X,Y) :- friend(X,Y)."
    yield "smokes(X) :- stress(X). smokes(X) :- friend(X,Y), sways(Y,X), smokes(Y). 0.4::asthma(X) :- smokes(X)."
    yield "evidence(smokes(1)). evidence(asthma(2),false). query(smokes(X)) :- person(X)."


def weather(n: int) -> Iterator[str]:
    """A hidden Markov chain, smoothed at its middle."""
    rng = random.Random(n)
    yield "0.5::sky(0,sun); 0.5::sky(0,rain)."
    yield "0.8::sky(T,sun); 0.2::sky(T,rain) :- T > 0, S is T-1, sky(S,sun)."
    yield "0.3::sky(T,sun); 0.7::sky(T,rain) :- T > 0, S is T-1, sky(S,rain)."
    yield "0.1::umbrella(T) :- sky(T,sun). 0.9::umbrella(T) :- sky(T,rain)."
    yield from (f"evidence(umbrella({t}),{rng.choice(['true', 'false'])})." for t in range(n))
    yield f"query(sky({n // 2},rain))."


def dice(n: int) -> Iterator[str]:
    """The distribution of a sum."""
    yield "; ".join(f"1/6::die(D,{face})" for face in range(1, 7)) + "."
    yield f"sum(0,0). sum(N,S) :- N > 0, M is N-1, sum(M,R), die(N,V), S is R+V. query(sum({n},_))."


def knapsack(n: int) -> Iterator[str]:
    """Recursion down a list, with a running limit."""
    rng = random.Random(n)
    yield from (f"weight(i{i},{rng.randint(2, 9)})." for i in range(n))
    yield "P::pack(I) :- weight(I,W), P is 1/W. over([],L) :- L < 0."
    yield "over([I|R],L) :- pack(I), weight(I,W), M is L-W, over(R,M). over([I|R],L) :- \\+pack(I), over(R,L)."
    yield f"query(over([{','.join(f'i{i}' for i in range(n))}],{n}))."


def symptoms(n: int) -> Iterator[str]:
    """Diseases and findings joined by noisy-or."""
    rng = random.Random(n)
    yield from (f"0.05::disease({i})." for i in range(n))
    for finding in range(n):
        yield f"0.01::finding({finding}). evidence(finding({finding}),{'true' if finding % 3 == 0 else 'false'})."
        yield from (f"0.{rng.randint(2, 8)}::finding({finding}) :- disease({i})." for i in rng.sample(range(n), 4))
    yield "query(disease(_))."


def pedigree(n: int) -> Iterator[str]:
    """Blood groups down a line of descent."""
    yield "founder(p0)."
    yield from (f"founder(q{i}). parents(p{i + 1},p{i},q{i})." for i in range(n))
    yield "0.3::gene(P,S,a); 0.2::gene(P,S,b); 0.5::gene(P,S,o) :- founder(P), side(S). side(m). side(f)."
    yield "0.5::pick(C,S,m); 0.5::pick(C,S,f)."
    yield "gene(C,m,G) :- parents(C,M,_), pick(C,m,S), gene(M,S,G)."
    yield "gene(C,f,G) :- parents(C,_,F), pick(C,f,S), gene(F,S,G)."
    yield "ab(P) :- gene(P,_,a), gene(P,_,b)."
    yield from (f"evidence(ab(p{i}),{'true' if i % 4 == 0 else 'false'})." for i in range(0, n, 2))
    yield f"query(ab(p{n}))."


def epidemic(n: int) -> Iterator[str]:
    """Four hosts in a ring, over n days."""
    yield "host(H) :- between(0,3,H). near(A,B) :- host(A), B is (A+1) mod 4. near(A,B) :- host(B), A is (B+1) mod 4."
    yield "0.3::ill(H,0) :- host(H). 0.6::ill(H,T) :- T > 0, S is T-1, ill(H,S)."
    yield "0.25::ill(H,T) :- T > 0, S is T-1, near(G,H), ill(G,S)."
    yield f"query(ill(0,{n}))."


def grammar(n: int) -> Iterator[str]:
    """The chance that a probabilistic grammar derives a string."""
    yield "0.4::rule(I,J,pair); 0.35::rule(I,J,a); 0.25::rule(I,J,b)."
    yield from (f"word({i},{'ab'[i * i % 3 % 2]})." for i in range(n))
    yield "s(I,J) :- J =:= I+1, word(I,W), rule(I,J,W)."
    yield "s(I,J) :- L is I+1, H is J-1, between(L,H,K), rule(I,J,pair), s(I,K), s(K,J)."
    yield f"query(s(0,{n}))."


def records(n: int) -> Iterator[str]:
    """A join over a database of uncertain facts."""
    rng = random.Random(n)
    for i in range(n):
        yield f"0.9::supplies(s{i % (n // 10)},p{i}). 0.02::recalled(p{i}). made_in(p{i},c{rng.randrange(5)})."
    yield "risky(S) :- supplies(S,P), made_in(P,C), C \\= c0, recalled(P). query(risky(_))."


FAMILIES: dict[str, tuple[Callable[[int], Iterator[str]], int]] = {
    family.__name__: (family, size)
    for family, size in (
        (mesh, 4),
        (contagion, 10),
        (weather, 12),
        (dice, 8),
        (knapsack, 25),
        (symptoms, 24),
        (pedigree, 6),
        (epidemic, 4),
        (grammar, 7),
        (records, 1000),
    )
}
