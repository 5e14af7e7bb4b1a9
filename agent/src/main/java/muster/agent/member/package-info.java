/** What an agent says and does, with the machine behind {@link muster.agent.member.Host}. */
@NullMarked
package muster.agent.member;

import org.jspecify.annotations.NullMarked;
