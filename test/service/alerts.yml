# For "promtool test rules". Each alert has a series that raises it and one that must not.
rule_files: [../../deploy/prometheus-rules.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'domainset_domain_free_bytes{host="db1",domain="0"}', values: 5x30 }
      - { series: 'domainset_domain_free_bytes{host="db1",domain="1"}', values: 50x30 }
      - { series: 'domainset_domain_ordinary_bytes{host="db1",domain="0"}', values: 100x30 }
      - { series: 'domainset_domain_ordinary_bytes{host="db1",domain="1"}', values: 100x30 }
      # The grants of db2 leave room where the kernel has none, and the other way round.
      - { series: 'domainset_domain_free_bytes{host="db2",domain="0"}', values: 31x30 }
      - { series: 'domainset_domain_free_bytes{host="db2",domain="1"}', values: 5x30 }
      - { series: 'domainset_domain_available_bytes{host="db2",domain="0"}', values: 2x30 }
      - { series: 'domainset_domain_available_bytes{host="db2",domain="1"}', values: 60x30 }
      - { series: 'domainset_domain_ordinary_bytes{host="db2",domain="0"}', values: 100x30 }
      - { series: 'domainset_domain_ordinary_bytes{host="db2",domain="1"}', values: 100x30 }
      - { series: 'domainset_drift_findings{host="db1"}', values: 2x30 }
      - { series: 'domainset_drift_findings{host="db2"}', values: 1x30 }
      - { series: 'domainset_agent_silent{host="db1"}', values: 0x30 }
      - { series: 'domainset_agent_silent{host="db2"}', values: 1x30 }
      - { series: 'domainset_fleet_hosts_in_trouble{trouble="silent"}', values: 1x30 }
      - { series: 'domainset_fleet_hosts_in_trouble{trouble="full"}', values: 7x30 }
      - { series: 'domainset_incidents_total{kind="oom-kill"}', values: 0x15 1x15 }
      - { series: 'domainset_incidents_total{kind="pressure"}', values: 3x30 }
      - { series: 'domainset_incidents_total{kind="rescue"}', values: 0x15 1x15 }
      - {
          series: 'domainset_forecast_seconds_left{host="db1",of="0",workload="vm:a"}',
          values: 600x30,
        }
      - {
          series: 'domainset_forecast_seconds_left{host="db2",of="0",workload="vm:b"}',
          values: 9000x30,
        }
    alert_rule_test:
      - eval_time: 20m
        alertname: DomainsetRunningOut
        exp_alerts:
          - exp_labels: { severity: warning, host: db1, of: '0', workload: 'vm:a' }
            exp_annotations: { summary: 'vm:a will use up its memory on db1 within the hour.' }
      - eval_time: 20m
        alertname: DomainsetGuard
        exp_alerts:
          - exp_labels: { severity: warning, kind: rescue }
            exp_annotations:
              { summary: The guard has recorded a rescue. See "domainset incidents". }
      - eval_time: 20m
        alertname: DomainsetDomainNearlyFull
        exp_alerts:
          - exp_labels: { severity: warning, host: db1, domain: '0' }
            exp_annotations: { summary: Domain 0 of db1 has under a tenth free. }
          - exp_labels: { severity: warning, host: db2, domain: '0' }
            exp_annotations: { summary: Domain 0 of db2 has under a tenth free. }
      - eval_time: 20m
        alertname: DomainsetDrift
        exp_alerts:
          - exp_labels: { severity: warning, host: db1 }
            exp_annotations:
              summary: Real use departs from the ledger. See "domainset drift db1".
      - eval_time: 20m
        alertname: DomainsetAgentSilent
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'Overdue agents: 1. "domainset drift" names their hosts.' }
      - eval_time: 20m
        alertname: DomainsetIncident
        exp_alerts:
          - exp_labels: { severity: critical, kind: oom-kill }
            exp_annotations:
              summary: An incident of the kind oom-kill. See "domainset incidents".
