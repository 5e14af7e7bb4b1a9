package muster.coordinator.model;

import static java.util.Objects.requireNonNullElse;

import java.io.IOException;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.plan.AddressRule;
import muster.protocol.Endpoint;
import muster.protocol.util.Json;
import org.jspecify.annotations.Nullable;

/** One entry of what {@code members} prints. An entry that does not say whether it is a voter counts as one. */
public record SystemMember(
        @Nullable String address,
        @Nullable String name,
        @Nullable Boolean voter,
        @Nullable Boolean leader,
        @Nullable Boolean healthy) {
    /** The exception says what is wrong without quoting the text. */
    public static List<SystemMember> parseList(String json) throws IOException {
        List<SystemMember> members = Arrays.asList(Json.read(json, SystemMember[].class));
        if (members.stream()
                .anyMatch(member -> member == null || member.describe().isEmpty())) {
            throw new IOException("an entry has neither an address nor a name");
        }
        if (members.stream().noneMatch(SystemMember::isVoter)) {
            throw new IOException("it names no voter");
        }
        return members;
    }

    public boolean isVoter() {
        return !Boolean.FALSE.equals(voter);
    }

    public boolean leads() {
        return Boolean.TRUE.equals(leader);
    }

    /** Without any scheme, port or path, and spelt as {@link AddressRule#canonical} does. */
    public String host() {
        String given = requireNonNullElse(address, "").replaceFirst("^\\w+://([^/]*).*", "$1");
        return AddressRule.canonical(
                Endpoint.parse(given, 0).map(Endpoint::host).orElse(given));
    }

    public String describe() {
        return Stream.of(name, address)
                .filter(part -> part != null && !part.isEmpty())
                .collect(Collectors.joining(" at "));
    }
}
