% Inheritance through a pedigree, with compound terms as names.
parents(kid,mum,dad). founder(mum). founder(dad).
0.3::allele(side(P,S),a); 0.2::allele(side(P,S),b); 0.5::allele(side(P,S),o) :- founder(P), (S = m ; S = f).
0.5::from(P,C,m); 0.5::from(P,C,f).
allele(side(C,m),A) :- parents(C,M,_), from(M,C,S), allele(side(M,S),A).
allele(side(C,f),A) :- parents(C,_,F), from(F,C,S), allele(side(F,S),A).
has(P,A) :- allele(side(P,_),A).
type(P,ab) :- has(P,a), has(P,b).
type(P,'type O') :- allele(side(P,m),o), allele(side(P,f),o).
evidence(type(mum,ab),false).
query(type(kid,_)).
