package muster.e2e.soak;

import muster.protocol.util.Text;

/** What can happen to a cluster in a soak. */
enum Mishap {
    /** Every machine powers off at once, and starts again. */
    ALL_OFF,
    /** Any of them power off, up to a few seconds apart, and start again. */
    POWER_OFF,
    /** Any of them lose power, and start again. */
    PULL_PLUG,
    REBOOT,
    KILL_DAEMON,
    /** One comes back at another address. */
    MOVE,
    /** One is destroyed, with or without a shutdown, and a blank one takes its name. */
    REPLACE,
    /** Every machine gets a successor, and is destroyed with no shutdown once a run has succeeded. */
    NEW_IMAGE,
    GROW,
    /** Any voters but one are destroyed, as Terraform does it; or one is removed. */
    SHRINK,
    PARTITION,
    LOSE_STORE,
    /** Every voter but one is destroyed with no shutdown. */
    LOSE_QUORUM,
    /** Under TLS: certificates last half a minute, and a server renews them until the first have expired. */
    RENEW,
    /** Under TLS: the key is changed, by a command that may be killed, and a store that may be lost, on the way. */
    ROTATE_KEY,
    /** At each size from five voters down to one, each number of them powers off together. Only by name. */
    SWEEP,
    /** With the recipe's defaults: every machine is off, and its daemon starts five years on. Only by name, and last. */
    FIVE_YEARS;

    String word() {
        return Text.lower(this).replace('_', '-');
    }
}
