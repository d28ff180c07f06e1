% Negated heads.
0.5::rain. 0.4::roof. 0.3::wind.
0.9::wet :- rain.
0.2::wet.
0.8::\+wet :- roof.
\+wet :- roof, \+wind, \+rain.
slips :- wet.
query(wet). query(slips).
