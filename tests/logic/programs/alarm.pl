% Annotated rules, negation and evidence.
0.02::leak. 0.05::surge.
0.97::siren :- leak, surge.
0.9::siren :- leak, \+surge.
0.2::siren :- not leak, surge.
guard(ann). guard(bo).
0.8::calls(G) :- siren, guard(G).
0.03::calls(G) :- \+ siren, guard(G).
evidence(calls(ann)).
evidence(calls(bo), false).
query(leak). query(surge). query(\+siren).
