* The Dirac traces for the anomalous magnetic moment of a lepton with the mass m and the momentum p.
* Run `form traces.frm` in this folder. The denominators are in the diagram files beside this one.
*
* The vertex is expanded to first order in the momentum q of the outer photon, as V(mu) + q(nu)
* T(nu,mu), and projected on F2(0). Both parts stand over three powers of the lepton's line, so V
* gets one in its numerator. The photon in the loop is alpha, and has the momentum k.
#-
Off statistics;
Symbols d, m;
Dimension d;
Vectors k, l, p;
Indices mu, nu, alpha;

#define S "(g_(1,p) + g_(1,k) + m*gi_(1))"
#define ONSHELL "(g_(1,p) + m*gi_(1))"
#define V "g_(1,alpha)*`S'*g_(1,mu)*`S'*g_(1,alpha)*(k.k + 2*k.p)"
#define T "g_(1,alpha)*`S'*(g_(1,mu)*`S'*g_(1,nu) - g_(1,nu)*`S'*g_(1,mu))*`S'*g_(1,alpha)/2"

Local vertex = (d-2)*(m^2*g_(1,mu) - d*p(mu)*g_(1,p) - (d-1)*m*p(mu)*gi_(1))*`V'
    + m/2*`ONSHELL'*(g_(1,mu,nu) - g_(1,nu,mu))*`ONSHELL'*`T';
tracen 1;
id p.p = m^2;
.sort

* The same with a ring of a lepton with the mass 1 in that photon.
Local ring = vertex*g_(2,nu)*(g_(2,l) + g_(2,k) + gi_(2))*g_(2,nu)*(g_(2,l) + gi_(2));
tracen 2;
.sort
Format nospaces;
#do name = {vertex,ring}
#write <`name'.out> "`name' = %e", `name'
#enddo
.end
