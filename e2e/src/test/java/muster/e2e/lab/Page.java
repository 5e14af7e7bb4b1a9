package muster.e2e.lab;

import java.util.List;
import java.util.regex.Pattern;

/** A page of the manual, for tests that do what it says. */
public record Page(String text) {
    private static final Pattern FENCED = Pattern.compile("(?ms)^```(\\w*)\n(.*?)^```$");

    /** A block of code that is not indented. */
    public record Block(String language, String text) {}

    public static Page of(String file) {
        return new Page(Lab.source(file));
    }

    public List<Block> blocks() {
        return FENCED.matcher(text)
                .results()
                .map(found -> new Block(found.group(1), found.group(2)))
                .toList();
    }

    public List<String> blocks(String language) {
        return blocks().stream()
                .filter(block -> block.language().equals(language))
                .map(Block::text)
                .toList();
    }
}
