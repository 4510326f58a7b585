#: SmallSize 200M
#: TermsInSmall 4M
#: LargeSize 800M
#: ScratchSize 400M
#: MaxTermSize 400K
* The four-loop wheel to the order ORDER in s, by direct expansion and FMFT, exactly in d.
* Run as: form -p FMFT_FOLDER -d ORDER=2 -d OUTPUT=result.txt expand4.frm
*
* Only the line d2 = p2^2 - 1 carries q. It is 1/(d2 + 2 p2.q + s), and the average of (2 p2.q)^(2j)
* is (p2^2 s)^j (2j)!/(j! (d/2) (d/2 + 1) ... (d/2 + j - 1)).
#-
Off statistics;
#include fmft.hh
Symbols ss, jj;
CFunction ww;

Local F = 1/d3/d4/d5/d6/d7/d8/d9 * (
#do n = 0, `ORDER'
#do j = 0, `n'
    + ss^`n' * sign_({`n'-`j'}) * fac_({`n'+`j'}) * invfac_({`n'-`j'}) * invfac_(`j')
        * ww(`j') * (d2 + 1)^`j' / d2^{`n'+`j'+1}
#enddo
#enddo
    );
repeat id ww(jj?pos_) = ww(jj-1) * rat(2, d+2*jj-2);
id ww(0) = 1;
.sort
#call fmft
.sort
Format nospaces;
#write <`OUTPUT'> "%E", F
.end
