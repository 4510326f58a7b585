#: SmallSize 200M
#: TermsInSmall 4M
#: LargeSize 800M
#: ScratchSize 400M
* A three-loop self-energy to the order ORDER in s, by direct expansion and MATAD-ng.
* Run as: form -p MATAD_FOLDER -d DIAGRAM=ladder -d ORDER=7 -d OUTPUT=result.txt expand3.frm
*
* MATAD-ng is Euclidean, so all of this is: yi is the propagator 1/(pi^2 + mass), and ss = s is -q^2.
* Like terms are merged after every step, and the divisions by d wait until the end.
#-
Off statistics;
#include matad-ng.hh
Symbols ss, tt, y1, ..., y6, u1, u2, u3, c11, c12, c13, c22, c23, c33, j1, ..., j6, jj;
CFunctions line, vv, ww;

* ui is 2 ki.q, and tt counts the powers of q. The lines 1 to 5 are k1, k2, k3, k1 - k2, k2 - k3.
#if "`DIAGRAM'" == "ladder"
Local F = y1*y2*y3*y4*y5 * line(y1,u1) * line(y2,u2) * line(y3,u3);
#else
Local F = y1*y3*y4*y5*y6 * line(y1,u1) * line(y2,u2) * line(y3,u3);
#endif
#do i = 1, 3
id once line(y1?, u1?) = sum_(jj, 0, 2*`ORDER', y1^(jj+1) * (-tt*u1 + tt^2*ss)^jj);
if (count(tt, 1) > {2*`ORDER'}) Discard;
.sort
#enddo
id tt^2 = 1;
id tt = 0;
id u1^j1? * u2^j2? * u3^j3? = 2^(j1+j2+j3) * ww(j1+j2+j3) * vv(j1, j2, j3);
.sort

* The self-energy recurrence of hep-ph/9505277, for three loop momenta. cij is ki.kj.
#do pass = 1, `ORDER'
id vv(0, 0, 0) = 1;
if (match(vv(j1?pos_, j2?, j3?)));
    id vv(j1?, j2?, j3?) = -ss * ((j1-1) * c11 * vv(j1-2, j2, j3)
        + j2 * c12 * vv(j1-1, j2-1, j3) + j3 * c13 * vv(j1-1, j2, j3-1));
elseif (match(vv(0, j2?pos_, j3?)));
    id vv(0, j2?, j3?) = -ss * ((j2-1) * c22 * vv(0, j2-2, j3) + j3 * c23 * vv(0, j2-1, j3-1));
else;
    id vv(0, 0, j3?) = -ss * (j3-1) * c33 * vv(0, 0, j3-2);
endif;
.sort
#enddo
id vv(0, 0, 0) = 1;

* Line 6 is the massless k1 - k3 of the ladder, or else the massive k1 - k2 + k3.
#if "`DIAGRAM'" == "ladder"
id c13 = (c11 + c33 - 1/y6) / 2;
#else
id c13 = (1/y6 - 1 - c11 - c22 - c33) / 2 + c12 + c23;
#endif
.sort
id c12 = (c11 + c22 - 1/y4) / 2;
.sort
id c23 = (c22 + c33 - 1/y5) / 2;
.sort
#do i = 1, 3
id c`i'`i' = 1/y`i' - 1;
.sort
#enddo

* Our lines in the places of MATAD's. It takes a massive numerator only multiplied out.
#procedure massive(OURS,THEIRS)
id y`OURS'^jj?neg_ = (1 + p`THEIRS'.p`THEIRS')^(-jj);
id y`OURS' = s`THEIRS'm;
.sort
#endprocedure
#procedure massless(OURS,THEIRS)
id y`OURS'^jj? = p`THEIRS'.p`THEIRS'^(-jj);
#endprocedure
#call massive(1,1)
#call massive(2,2)
#call massless(4,3)
#if "`DIAGRAM'" == "ladder"
#call massive(3,4)
#call massless(5,5)
#call massless(6,6)
#else
#call massless(5,4)
#call massive(3,5)
#call massive(6,6)
#endif
.sort
#call matad(3)
.sort
repeat id ww(jj?pos_) = ww(jj-2) * rat(1, d+jj-2);
id ww(0) = 1;
.sort
#call exp4d(0)
Multiply replace_(M, 1);
.sort
Format nospaces;
#write <`OUTPUT'> "%E", F
.end
