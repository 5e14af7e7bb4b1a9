package muster.agent.member;

import java.util.List;

/**
 * How a node's leave hooks ended.
 *
 * @param stayed a {@code stay_if} check kept the node a member
 */
public record HookReport(boolean stayed, List<String> unconfirmed) {}
