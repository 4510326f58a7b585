* The Dirac traces of the two-loop vacuum polarisation in QED, contracted with g(mu,nu).
* The photon is in the Feynman gauge. Run `form traces.frm` in this folder.
#-
Off statistics;
Symbols d, m;
Dimension d;
Vectors k1, k2, q, p;
Indices mu, rho;
Function S;

* The photon crosses the loop, or it dresses one side. The third has a mass insertion there.
Local crossed = g_(1,mu)*S(k1+q)*g_(1,rho)*S(k2+q)*g_(1,mu)*S(k2)*g_(1,rho)*S(k1);
Local dressed = g_(1,mu)*S(k1+q)*g_(1,mu)*S(k1)*g_(1,rho)*S(k2)*g_(1,rho)*S(k1);
Local insertion = g_(1,mu)*S(k1+q)*g_(1,mu)*S(k1)*S(k1);
id S(p?) = g_(1,p) + m*gi_(1);
tracen 1;
.sort
#do name = {crossed,dressed,insertion}
#write <`name'.out> "`name' = %e", `name'
#enddo
.end
