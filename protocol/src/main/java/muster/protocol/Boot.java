package muster.protocol;

/**
 * Why a machine has not settled since it last started.
 *
 * @param failed its start-up has ended, and badly
 * @param detail what it is waiting for, or what failed
 * @param millis how long it had been waiting when this was said
 */
public record Boot(boolean failed, String detail, long millis) {}
