#: SmallSize 200M
#: TermsInSmall 4M
#: LargeSize 800M
#: ScratchSize 400M
* Steps 1 to 3 of hep-ph/9505277 for a two-loop vertex with q1^2 = q2^2 = 0 and q1.q2 = -s/2.
* Run as: form -d DIAGRAM=nonplanar -d ORDER=18 -d D=11 -d OUTPUT=result.txt expand.frm
*
* For speed, the dimension D is a number; terms that q^2 = 0 removes are never made; like terms
* and mirror images under q1 <-> q2 are merged after every step; all divisions wait until the
* end, so that the steps run on integers; and the buffers hold everything in memory.
* With q^2 = 0, step 3 has nothing to do.
#-
Off statistics;
Symbols s, x1, x2, x3, k11, k12, k22, c, e, f, n, j1, j2, j3, j4;
CFunctions v, w;

* Step 1. x1, x2, x3 are the propagators of k1, k2, k1 - k2, and v(j1,j2,j3,j4) is the paper's.
#if "`DIAGRAM'" == "nonplanar"
Local F = sum_(n, 0, `ORDER', sum_(c, 0, n, sum_(e, 0, n,
    x1^(2+2*n-c-e) * x2^(2+c) * x3^(2+e)
    * sum_(f, 0, e, binom_(e,f) * sign_(f) * v(n-c, n-f, c, f)))));
#else
Local F = sum_(n, 0, `ORDER', sum_(c, 0, n, sum_(e, 0, n,
    x1^(2+2*n-c-e) * x2^(3+c+e) * x3 * v(n-c, n-e, c, e))));
#endif
Symmetrize v (1,3), (2,4);
.sort

* Step 2. Each pass lowers the smallest exponent of every term, and so its rank by two.
#procedure lower(K11, K22)
id w(j1?, j2?, j3?, j4?) = s * (
    + ({`D'-3}+j1+j3+j4) * j2 * `K11' * v(j1-1, j2-1, j3, j4)
    - j4 * (j4-1) * `K22' * v(j1-1, j2+1, j3, j4-2)
    + j4 * ({`D'-4}+j1-j2+j3+j4) * k12 * v(j1-1, j2, j3, j4-1));
#endprocedure

#do pass = 1, `ORDER'
id v(0, 0, 0, 0) = 1;
* With the legs in order, j1 <= j2 and j4 <= j3, so the smallest exponent is j1 or j4. If one
* of them is zero, the other is lowered, by the shorter recurrence that then remains.
if (match(v(j1?$j1, j2?, j3?, j4?$j4)));
    if (($j1 > 0) && (($j4 == 0) || ($j1 <= $j4)));
        id v(?z) = w(?z);
        #call lower(k11, k22)
    elseif ($j4 > 0);
        id v(j1?, j2?, j3?, j4?) = w(j4, j3, j2, j1);
        #call lower(k22, k11)
        id v(j1?, j2?, j3?, j4?) = v(j4, j3, j2, j1);
    else;
        id v(j1?, j2?, j3?, j4?) = w(j2, j1, j4, j3);
        #call lower(k11, k22)
    endif;
    Symmetrize v (1,3), (2,4);
endif;
ModuleOption local $j1, $j4;
.sort
#enddo
id v(0, 0, 0, 0) = 1;

* The left sides of the recurrence, and the factors 4 of step 1 and -1/2 of q1.q2.
#do n = 1, `ORDER'
if (count(s, 1) >= `n') Multiply -2/{(`D'+2*`n'-2)*(`D'+`n'-3)};
#enddo
.sort
Format nospaces;
#write <`OUTPUT'> "%E", F
.end
