* The Dirac traces of the three-loop vacuum polarisation in QED, contracted with g(mu,nu).
* The photons are in the Feynman gauge, and m = 1. Run `form traces.frm` in this folder.
*
* Each diagram is a ring of vertices V and propagators S. The external photon is mu, and the inner
* ones are rho and sigma. The diagrams in which two rings share two photons vanish, by Furry's
* theorem. The denominators are in the diagram files beside this one.
#-
Off statistics;
Symbols d;
Dimension d;
Vectors k1, k2, k3, q, p;
Indices mu, rho, sigma;
Functions S, T, V, W;

* Both photons cross the loop.
Local ladder = V(mu)*S(k1+q)*V(rho)*S(k2+q)*V(sigma)*S(k3+q)*V(mu)*S(k3)*V(sigma)*S(k2)*V(rho)*S(k1);
Local twisted = V(mu)*S(k1+q)*V(rho)*S(k2+q)*V(sigma)*S(k3+q)*V(mu)*S(k3)*V(rho)*S(k1-k2+k3)*V(sigma)*S(k1);

* One crosses it, and the other stays on one side: beside the first one's vertex, or around it.
Local beside = V(mu)*S(k1+q)*V(rho)*S(k2+q)*V(mu)*S(k2)*V(rho)*S(k1)*V(sigma)*S(k3)*V(sigma)*S(k1);
Local around = V(mu)*S(k1+q)*V(rho)*S(k2+q)*V(mu)*S(k2)*V(sigma)*S(k2-k1+k3)*V(rho)*S(k3)*V(sigma)*S(k1);

* Neither crosses it: one on each side, or both on one side in a row, nested or overlapping.
Local apart = V(mu)*S(k1+q)*V(rho)*S(k2+q)*V(rho)*S(k1+q)*V(mu)*S(k1)*V(sigma)*S(k3)*V(sigma)*S(k1);
Local row = V(mu)*S(k1+q)*V(mu)*S(k1)*V(rho)*S(k2)*V(rho)*S(k1)*V(sigma)*S(k3)*V(sigma)*S(k1);
Local nested = V(mu)*S(k1+q)*V(mu)*S(k1)*V(rho)*S(k2)*V(sigma)*S(k3)*V(sigma)*S(k2)*V(rho)*S(k1);
Local overlapping = V(mu)*S(k1+q)*V(mu)*S(k1)*V(rho)*S(k2)*V(sigma)*S(k2-k1+k3)*V(rho)*S(k3)*V(sigma)*S(k1);

* A second ring, of vertices W and propagators T, lies in the photon of a two-loop diagram.
#define RING "W(rho)*T(k3+k1-k2)*W(sigma)*T(k3)"
Local ringcrossed = V(mu)*S(k1+q)*V(rho)*S(k2+q)*V(mu)*S(k2)*V(sigma)*S(k1)*`RING';
Local ringdressed = V(mu)*S(k1+q)*V(mu)*S(k1)*V(rho)*S(k2)*V(sigma)*S(k1)*`RING';

* Fewer loops, for the renormalisation.
Local crossed = V(mu)*S(k1+q)*V(rho)*S(k2+q)*V(mu)*S(k2)*V(rho)*S(k1);
Local dressed = V(mu)*S(k1+q)*V(mu)*S(k1)*V(rho)*S(k2)*V(rho)*S(k1);
Local loop = V(mu)*S(k1+q)*V(mu)*S(k1);

id S(p?) = g_(1,p) + gi_(1);
id T(p?) = g_(2,p) + gi_(2);
id V(mu?) = g_(1,mu);
id W(mu?) = g_(2,mu);
tracen 1;
tracen 2;
.sort
Format nospaces;
#do name = {ladder,twisted,beside,around,apart,row,nested,overlapping,ringcrossed,ringdressed,crossed,dressed,loop}
#write <`name'.out> "`name' = %e", `name'
#enddo
.end
