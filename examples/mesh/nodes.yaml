a: {role: peer, address: 192.0.2.10, vars: {tunnel_ip: 10.99.0.1}}
b: {role: peer, address: 192.0.2.11, vars: {tunnel_ip: 10.99.0.2}}
c: {role: peer, address: 192.0.2.12, vars: {tunnel_ip: 10.99.0.3}}
