package com.example.eureka;

import java.net.URI;
import org.springframework.cloud.client.ServiceInstance;
import org.springframework.cloud.client.loadbalancer.LoadBalancerClient;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;

/** Says where a gateway or a Feign client would send a request for a service's name. */
@RestController
class LookupController {
  private final LoadBalancerClient balancer;

  LookupController(LoadBalancerClient balancer) {
    this.balancer = balancer;
  }

  @GetMapping("/lookup")
  ResponseEntity<String> lookUp(@RequestParam URI url) {
    ServiceInstance instance = balancer.choose(url.getHost());
    if (instance == null) return ResponseEntity.notFound().build();
    return ResponseEntity.ok(balancer.reconstructURI(instance, url).toString());
  }
}
