# Every instance reports the whole fleet, so its figures are taken by their greatest and not summed.
groups:
  - name: domainset
    rules:
      # By what the kernel has left, or by the grants where a host is not being recorded.
      - alert: DomainsetDomainNearlyFull
        expr: >-
          max by (host, domain) (
            (domainset_domain_available_bytes or domainset_domain_free_bytes)
            / domainset_domain_ordinary_bytes
          ) < 0.1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'Domain {{ $labels.domain }} of {{ $labels.host }} has under a tenth free.'
      - alert: DomainsetDrift
        expr: max by (host) (domainset_drift_findings unless domainset_agent_silent == 1) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: 'Real use departs from the ledger. See "domainset drift {{ $labels.host }}".'
      # By the total, since a large fleet's scrape cannot name every host of a wide outage.
      - alert: DomainsetAgentSilent
        expr: max(domainset_fleet_hosts_in_trouble{trouble="silent"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'Overdue agents: {{ $value }}. "domainset drift" names their hosts.'
      - alert: DomainsetIncident
        expr: max by (kind) (increase(domainset_incidents_total{kind!~"domain-filling|limit-nearing|rescue"}[10m])) > 0
        labels: { severity: critical }
        annotations:
          summary: 'An incident of the kind {{ $labels.kind }}. See "domainset incidents".'
      # From the agents' own metrics, which need no service.
      - alert: DomainsetRunningOut
        expr: min by (host, of, workload) (domainset_forecast_seconds_left) < 3600
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.workload }} will use up its memory on {{ $labels.host }} within the hour.'
      - alert: DomainsetGuard
        expr: max by (kind) (increase(domainset_incidents_total{kind=~"domain-filling|limit-nearing|rescue"}[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: 'The guard has recorded a {{ $labels.kind }}. See "domainset incidents".'
