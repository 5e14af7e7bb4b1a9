package muster.coordinator.model;

/** Why a node is in its state, with the likely fix. {@code NODE} in a fix stands for the node's name. */
public enum Cause {
    NONE(Sort.CALM, ""),
    CONNECTING(Sort.CALM, ""),
    NOT_DIALLED_IN(
            Sort.CALM,
            "It needs `muster serve` or `up --listen` to dial. Check that the machine has booted and can reach that; on it, see `journalctl -u muster-agent -u muster-bootstrap` and /var/log/cloud-init-output.log."),
    UNRESOLVED(Sort.CALM, "Correct the name in the node list, or wait for its DNS record."),
    CONNECTION_REFUSED(
            Sort.CALM,
            "The machine is up and its agent is not. If it has booted with Muster's user data, see `journalctl -u muster-agent -u muster-bootstrap` and /var/log/cloud-init-output.log on it. If not, run `muster install NODE --ssh USER`."),
    NO_ANSWER(
            Sort.CALM,
            "Check that the machine is running and that its firewall admits the agent's port from here, or use --proxy."),
    NOT_AN_AGENT(Sort.CALM, "Correct the port in the node list, or move the agent with `muster user-data --listen`."),
    PROXY(Sort.CALM, "Check that the proxy is running and can reach the node."),
    DISCONNECTED(Sort.CALM, "Check the machine and the network; the link is made again by itself."),
    CLOCK(Sort.CALM, "Set the clock right, on the node or here. It enrols by itself afterwards."),
    BUSY(Sort.CALM, "Wait for the other coordinator to end, or go through it with --server."),
    DISK(Sort.CALM, "Free space in the agent's state folder, or make it writable. It carries on by itself."),
    WRONG_KEY(
            Sort.REFUSED,
            "Use the key and cluster name that made its user data, or the key that `muster rotate-key` left. Rebuild the machine with new user data only if its disk holds nothing that you need."),
    WRONG_TOKEN(
            Sort.REFUSED,
            "Put fresh output of `muster user-data --role ROLE --node NODE --format agent-config`, with the options that it was booted with, in its /etc/muster/agent.json, and restart its agent; after a revocation, with a new --token-name."),
    VERSION(
            Sort.REFUSED,
            "If the agent is the newer, upgrade muster. If it is the older, do as the reason says, and run `muster up`."),
    CONFLICT(
            Sort.REFUSED, "Correct the node list. To retire the earlier holder of the name, run `muster remove NODE`."),
    REVOKED(
            Sort.REFUSED,
            "Run `muster-agent leave --rejoin` on it to have it join afresh. To be rid of it, run `muster-agent leave` on it, since its daemon may have joined again by itself, and then switch it off."),
    LEADERS(
            Sort.CALM,
            "Bring up the nodes named: any of them might hold the cluster or its quorum, or know what was revoked. If one is gone for good, `muster remove` it and take it off the list."),
    INIT(Sort.CALM, ""),
    SLOT(Sort.CALM, ""),
    ROLL_STOPPED(Sort.CALM, ""),
    NO_HELPER(
            Sort.CALM,
            "Bring back or mend a member of the leader role. Only if all are gone for good, run `muster down`, which gives up the cluster and its data."),
    REMOVAL(Sort.CALM, ""),
    ADDRESSES(Sort.CALM, ""),
    IDLE(Sort.CALM, "Run `muster up`."),
    UNLISTED(Sort.CALM, "Run `muster up --prune` to remove it, or list it again."),
    RUNNING(Sort.WORKING, ""),
    RETRYING(Sort.WORKING, "See what it prints with `muster logs NODE`."),
    LOST(
            Sort.WORKING,
            "Check the network, and that its agent is running. The step goes on, and its result arrives when the link is back."),
    PREPARING(Sort.WORKING, ""),
    STEP_FAILED(Sort.FAILED, "See `muster logs NODE`, mend the cause, and run `muster up` again."),
    OUTCOME_UNKNOWN(
            Sort.FAILED,
            "See on the node whether it took effect. Then run `muster retry NODE` to repeat it, or `muster retry NODE --skip` to count it as done."),
    BAD_INPUT(Sort.FAILED, "Correct the plan or what it reads, and run `muster up` again."),
    CHECKING(Sort.WORKING, ""),
    UNHEALTHY(
            Sort.FAILED,
            "Mend what its check reports, and run `muster up`. If it cannot be mended and other members are ready, `muster remove NODE` and then `muster up` have it join afresh."),
    MOVED(
            Sort.FAILED,
            "Give it its old address back. Or, if other members are ready, `muster remove NODE` and then `muster up` have it join at the new one."),
    QUORUM(
            Sort.FAILED,
            "Mend the voters named, or take them out first: a node with `muster remove`, and any other by hand. Then run this command again."),
    OUTPUTS(Sort.CALM, ""),
    AFTER(Sort.CALM, ""),
    NO_AGENT(
            Sort.CALM,
            "`muster up` and `muster serve` deliver it, unless its user data has --agent-url. On the machine, see `journalctl -u 'muster-*'`."),
    DELIVERING(Sort.WORKING, ""),
    DELIVERY_FAILED(
            Sort.FAILED,
            "Mend the cause, and run `muster up` again; on the machine, see `journalctl -u 'muster-*'`. If its user data is at fault, boot it with corrected user data, or run `muster install NODE --ssh USER`."),
    UPGRADING(Sort.WORKING, ""),
    UPGRADE_FAILED(
            Sort.FAILED,
            "It has the agent that it had. On the machine, see `journalctl -u 'muster-*'`; mend the cause, and run `muster up` again."),
    BOOTING(
            Sort.CALM,
            "It goes on by itself. To see how far it is: `muster exec --node NODE -- 'systemctl list-jobs; tail /var/log/cloud-init-output.log'`."),
    BOOT_FAILED(
            Sort.FAILED,
            "See why with `muster exec --node NODE -- 'systemctl list-jobs; tail /var/log/cloud-init-output.log'`. Replace the machine; or mend it, restart it, and run `muster up`. To wait longer or go on regardless, give the plan `settle: {timeout: 30m, on_failure: continue}`."),
    HELD(Sort.CALM, ""),
    ALARM(
            Sort.FAILED,
            "The cluster has its quorum, and removing or recovering members will not help. Do as the reason says, and run `muster up`."),
    EXPIRED(Sort.FAILED, "Run `muster up`, which renews it."),
    MEMBERS(
            Sort.FAILED,
            "Mend what keeps the plan's `members` step from printing the list, and run this command again."),
    LAST_VOTER(Sort.FAILED, "To keep it, list it and run `muster up`. To end the cluster, run `muster down`."),
    RECOVERY_CUT_OFF(
            Sort.REFUSED,
            "If the other voters are gone for good, run `muster recover NODE --yes` again. If they are back, keep them with `muster up --cancel-recovery`."),
    RECOVERY_FORCED(
            Sort.REFUSED,
            "Run `muster recover NODE --yes` again. Only if the other voters are back and pass their checks, keep them with `muster remove NODE` and then `muster up`.");

    /** What it means for a run that is waiting to end. */
    public enum Sort {
        CALM,
        WORKING,
        FAILED,
        REFUSED
    }

    private final Sort sort;
    private final String fix;

    Cause(Sort sort, String fix) {
        this.sort = sort;
        this.fix = fix;
    }

    public Sort sort() {
        return sort;
    }

    public String fixFor(String node, String role) {
        return fix.replace("--role ROLE", "--role " + role).replace("NODE", node);
    }
}
